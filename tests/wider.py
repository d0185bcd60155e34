"""Simulated tests of the wider models: the keys of a test file, with the arguments of the fit that matches."""

from functools import cache

import bayesalt as ba

LEVELS = {"levels": {"x": [0, 0.5, 1]}, "units": 30}
STRESS = {"stress": {"x": "exponential"}}
LINE = {"intercept": 1.0, "x": 1.0}
TWO_MODES = {"bond": {**LINE, "shape": 3.0}, "seal": {"intercept": 1.5, "x": 2.0, "shape": 1.5}}
STEPS = [{"end": 1, "x": 0}, {"end": 1.5, "x": 0.5}, {"end": 2, "x": 1}]


def _case(truth, test=None, dist="weibull", **model):
    return {"dist": dist, **STRESS, **model}, {"truth": truth, "test": test or LEVELS | {"end": 4.0}}


CASES = {
    "vary": _case(LINE | {"shape:intercept": 1.0, "shape:x": 0.5}, vary={"shape": "x"}),
    "term": _case(LINE | {"x:x": 0.4, "sigma": 0.5}, dist="lognormal", terms=["x:x"]),
    "gengamma": _case(LINE | {"sigma": 0.5, "q": 0.4}, dist="gengamma"),
    "frechet": _case(LINE | {"shape": 2.5}, dist="frechet"),
    "birnbaum-saunders": _case(LINE | {"shape": 0.5}, dist="birnbaum-saunders"),
    "inverse-gaussian": _case(LINE | {"shape": 3.0}, dist="inverse-gaussian"),
    "threshold": _case(LINE | {"shape": 2.2, "threshold_ratio": 0.5}, LEVELS | {"end": 6.0}, threshold=True),
    "susceptible": _case(LINE | {"shape": 2.0, "susceptible": 0.5}, LEVELS | {"end": 9.0}, susceptible=True),
    "mixture": _case(LINE | {"shape": 2.0, "share": 0.4, "median_ratio": 12.0, "shape_2": 4.0}, LEVELS, mixture=True),
    "modes": _case(TWO_MODES, modes="mode"),
    "masked": _case(TWO_MODES, LEVELS | {"end": 4.0, "masked": 0.3}, modes="mode"),
    "inspected": _case(TWO_MODES, LEVELS | {"inspections": [0.4, 0.8, 1.2, 2, 3]}, modes="mode"),
    "stepped": _case(TWO_MODES, {"profile": STEPS, "units": 150}, modes="mode"),
}
IN_LOTS, NESTED = {"lots": 5, "units": 20}, {"lots": 6, "nested": True}


def _in_lots(name, **test):
    model, simulation = CASES[name]
    return model | {"lot": "batch"}, {
        "truth": simulation["truth"] | {"lot_sd": 0.4},
        "test": simulation["test"] | IN_LOTS | test,
    }


LOTS = {
    "lots": _case(LINE | {"shape": 2.5, "lot_sd": 0.4}, LEVELS | IN_LOTS | {"end": 3.0}, lot="batch"),
    "lots-term": _in_lots("term", **NESTED),
    "lots-vary": _in_lots("vary"),
    "lots-gengamma": _in_lots("gengamma"),
    "lots-susceptible": _in_lots("susceptible"),
    "lots-masked": _in_lots("masked"),
    "lots-inspected": _in_lots("inspected", units=30),
    "lots-stepped": _in_lots("stepped", units=100),
}


def spec(name):
    model, test = (CASES | LOTS)[name]
    return model | test


@cache
def data(name):
    return ba.simulate(spec(name), seed=1)


def fit(name, **options):
    return ba.fit(data(name), **(CASES | LOTS)[name][0] | {"seed": 1} | options)
