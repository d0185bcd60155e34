"""Life distributions: one file for each family, and one base that makes each a PyMC distribution."""

from bayesalt.distributions.exponential import Exponential
from bayesalt.distributions.family import Family
from bayesalt.distributions.gamma import Gamma
from bayesalt.distributions.ghl import GeneralizedHalfLogistic
from bayesalt.distributions.loglogistic import Loglogistic
from bayesalt.distributions.lognormal import Lognormal
from bayesalt.distributions.lomax import Lomax
from bayesalt.distributions.moee import MarshallOlkinExponential
from bayesalt.distributions.tgl import TruncatedGeneralizedLogistic
from bayesalt.distributions.weibull import Weibull

FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in (
        Exponential,
        Weibull,
        Lognormal,
        Loglogistic,
        Gamma,
        GeneralizedHalfLogistic,
        MarshallOlkinExponential,
        Lomax,
        TruncatedGeneralizedLogistic,
    )
}
