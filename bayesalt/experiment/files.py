"""Read the model, the test and the true values of a test or study file, of lives or of wear."""

from bayesalt.common.settings import Settings
from bayesalt.experiment.description import Experiment, read_experiment
from bayesalt.experiment.wear_description import read_wear_experiment
from bayesalt.model.reading import MODEL_KEYS, spec_from_settings
from bayesalt.model.wear.reading import WEAR_KEYS, wear_spec_from_settings

EXPERIMENT_KEYS = (*MODEL_KEYS, *WEAR_KEYS, "truth", "test")


def experiment_from(settings: Settings) -> Experiment:
    """Read a file's experiment. One with a ``path`` measures wear."""
    if "path" in settings:
        spec, read = wear_spec_from_settings(settings), read_wear_experiment
    elif stray := [key for key in WEAR_KEYS if key in settings]:
        raise settings.refuse(stray[0], 'it is for a test of wear; give a path, as in path = "power", and no dist')
    else:
        spec, read = spec_from_settings(settings), read_experiment
    return read(spec, settings.table("test", True), settings.table("truth", True))
