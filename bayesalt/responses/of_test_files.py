"""Choose the response of a test or study file."""

from bayesalt.common.settings import Settings
from bayesalt.experiment.description import Experiment, read_experiment
from bayesalt.responses.lives.stating import MODEL_KEYS, spec_from_settings
from bayesalt.responses.of_readings import response_of
from bayesalt.responses.truncated.description import has_seen_by, read_truncated_experiment
from bayesalt.responses.wear.description import read_wear_experiment
from bayesalt.responses.wear.stating import WEAR_KEYS, wear_spec_from_settings

EXPERIMENT_KEYS = (*MODEL_KEYS, *WEAR_KEYS, "truth", "test")


def experiment_from(settings: Settings) -> Experiment:
    """Read the model, the test and the true values of a test or study file. One with a ``path`` measures wear."""
    if "path" in settings:
        spec, read = wear_spec_from_settings(response_of, settings), read_wear_experiment
    elif stray := [key for key in WEAR_KEYS if key in settings]:
        raise settings.refuse(stray[0], 'it is for a test of wear; give a path, as in path = "power", and no dist')
    else:
        spec, read = spec_from_settings(settings), read_experiment
        read = read_truncated_experiment if has_seen_by(settings.table("test", True)) else read
    return read(spec, settings.table("test", True), settings.table("truth", True))
