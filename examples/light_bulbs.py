"""A real step-stress test: Zhu's (2010) light bulbs, at 2.25 V for 96 hours and then at 2.44 V."""

from pathlib import Path

import bayesalt as ba

folder = Path(__file__).parent / "data"
fit = ba.fit(
    folder / "light_bulbs.csv",
    dist="weibull",
    stress={"volts": "exponential"},
    profile=folder / "light_bulbs_profile.csv",
    time_unit="h",
    seed=1,
)
print(fit.predict({"volts": 2}, quantile=0.5, time=200))

print("\nThe chance of 50 more hours, for a bulb that has lasted 100 at 2 V:")
print(fit.reliability(50, {"volts": 2}, survived=100, methods=["profile", "posterior"]).iloc[:, :5])

print("\nThe median life under a duty cycle of 20 hours at 2 V and 4 hours at 2.3 V:")
cycle = {"duration": [20, 4], "volts": [2.0, 2.3]}
print(fit.quantile(0.5, use_profile=cycle, methods=["profile", "posterior"]).iloc[:, :5])
