"""The base of all that a result holds, for the layers that fill its parts in."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, PlainSerializer

from quotamatch.hints import spelled

# A message that may name options. In Python it names keywords; in JSON, which is what `--json` prints, flags.
Sentence = Annotated[str, PlainSerializer(lambda text: spelled(text), return_type=str, when_used="json")]


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, json_schema_serialization_defaults_required=True
    )
