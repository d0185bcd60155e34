"""Choose the response of a saved fit."""

from collections.abc import Mapping
from typing import Any

from bayesalt.model.spec import ModelSpec
from bayesalt.responses.fatigue.response import limited_in
from bayesalt.responses.lives.families import family_of, wrapped
from bayesalt.responses.lives.response import LifeResponse
from bayesalt.responses.truncated.response import TruncatedResponse


def saved_spec(name: str, wider: Mapping[str, Any], users_code: Any) -> ModelSpec:
    """Start a spec from a saved family, and from ``users_code`` if the family or the path was the user's."""
    if "wear" not in wider:
        response = TruncatedResponse() if "truncated" in wider else LifeResponse()
        spec = ModelSpec(
            response, wrapped(family_of(users_code or name), dict.fromkeys(wider.get("wrappers", []), True))
        )
        return limited_in(spec, wider["fatigue_limit"]) if "fatigue_limit" in wider else spec
    from bayesalt.responses.of_readings import response_of
    from bayesalt.responses.wear.family import Wear

    wear = Wear(**wider["wear"] | ({"path": users_code} if users_code else {}))
    return ModelSpec(response_of(wear), wear, effects=wear.effects)
