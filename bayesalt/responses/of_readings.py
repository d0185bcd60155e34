"""Choose among the responses of readings. A fit of lives never loads them."""

from bayesalt.responses.destructive.response import DestructiveResponse
from bayesalt.responses.process.response import ProcessResponse
from bayesalt.responses.repeated.lot_paths import LotPathResponse
from bayesalt.responses.repeated.response import RepeatedResponse
from bayesalt.responses.wear.family import Wear
from bayesalt.responses.wear.response import WearResponse


def response_of(wear: Wear) -> WearResponse:
    """Choose the response of some readings."""
    if wear.process:
        return ProcessResponse()
    if wear.of_lots:
        return LotPathResponse()
    return RepeatedResponse() if wear.unit else DestructiveResponse()
