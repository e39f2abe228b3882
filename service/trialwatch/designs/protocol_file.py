"""From a protocol file to a `Protocol`, or to a message that points at the faulty line."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
)

from trialstats.arguments import Location, path_of, problems, suggestion
from trialwatch.designs.graph.tables import GraphHypothesisTable
from trialwatch.designs.registry import design_of, design_tables
from trialwatch.endpoints.registry import ENDPOINTS, family_in, table_model_of, table_models
from trialwatch.errors import InputError
from trialwatch.protocol import Protocol
from trialwatch.protocol.design import DesignTable
from trialwatch.protocol.endpoint import EndpointTable, with_death_in_progression
from trialwatch.protocol.hierarchy import with_implied_hypothesis
from trialwatch.protocol.lines import line_of
from trialwatch.protocol.plan import FURTHER_KEYS, PlanTable
from trialwatch.protocol.text import decode
from trialwatch.wording import with_article

_DEFAULT_DESIGN = "group-sequential"
_MOST_FAULTS_LISTED = 20


def read_protocol(content: bytes, file: str) -> Protocol:
    """Return the protocol in a TOML file, or raise `InputError` with all that is wrong in it."""
    text = decode(content, file)
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file}: is not valid TOML. {error}.") from None
    tables = with_implied_hypothesis(tables)
    if "hypotheses" in tables or ("looks" in tables and _states_its_bounds(tables.get("endpoint"))):
        tables.setdefault("design", {})
    try:
        protocol = _ProtocolOfKnownKinds.model_validate(tables, context=tables)
    except ValidationError as error:
        raise _refused(file, text, _faults(error, tables)[:_MOST_FAULTS_LISTED]) from None
    if refusals := design_of(protocol).refusals():
        raise _refused(file, text, [(_location(key), why) for key, why in refusals])
    return protocol


def protocol_from_json(stored: str) -> Protocol:
    """Return a stored protocol. Its design was accepted when it came, and is not judged again."""
    return _ProtocolOfKnownKinds.model_validate_json(stored)


class _ProtocolOfKnownKinds(Protocol):
    """A protocol whose tables are read by the models of its own endpoint and design."""

    endpoint: SerializeAsAny[EndpointTable] | None = Field(default=None, validate_default=True)

    @field_validator("endpoint", mode="before")
    @classmethod
    def _endpoint_of_its_kind(cls, table: object, known: ValidationInfo) -> object:
        if table is not None:
            return _of_its_kind(table)
        in_file = known.context
        if in_file is not None and not (in_file.get("endpoints") or in_file.get("hypotheses")):
            raise ValueError("is required")
        return None

    @field_validator("endpoints", mode="before")
    @classmethod
    def _endpoints_of_their_kinds(cls, tables: object, known: ValidationInfo) -> object:
        if tables and known.context is not None and not known.context.get("hypotheses"):
            raise ValueError("need [hypotheses], which say what is tested")
        return with_death_in_progression(_ENDPOINT_TABLES.validate_python(tables))

    @field_validator("hypotheses", mode="before")
    @classmethod
    def _hypotheses_of_a_graph(cls, tables: object) -> object:
        return _HYPOTHESIS_TABLES.validate_python(tables)

    @field_validator("plan", mode="before")
    @classmethod
    def _plan_of_its_endpoint(cls, table: object, known: ValidationInfo) -> object:
        endpoint: EndpointTable | None = known.data.get("endpoint")
        plan = (endpoint or EndpointTable).plan_model.model_validate(table)
        if endpoints := [endpoint] if endpoint else [*known.data.get("endpoints", {}).values()]:
            _refuse_other_endpoints_keys(plan, endpoints)
        if (plan.control_rate is None) != (plan.treatment_rate is None):
            raise ValueError("control_rate and treatment_rate go together")
        return plan

    @field_validator("design", mode="before")
    @classmethod
    def _design_of_its_kind(cls, table: object, known: ValidationInfo) -> object:
        if not isinstance(table, dict):
            return table
        stated = known.data if known.context is None else known.context
        model = _design_model(table, stated)
        if model is None:
            kinds = design_tables(stated)
            hint = suggestion(str(table["kind"]), kinds) or f" Known: {', '.join(kinds)}."
            raise ValueError(f"kind is not one of the kinds of design.{hint}")
        context = {
            "arms": len(known.data.get("arms", ())),
            "looks": known.data.get("looks"),
            "plan": known.data.get("plan"),
            "is_stored": known.context is None,
            "endpoint_states_bounds": _states_its_bounds(stated.get("endpoint")),
        }
        return model.model_validate(table, context=context)


def _endpoint_model(table: object) -> type[EndpointTable]:
    """Return the model of a table's kind and test, or else one that refuses it."""
    kind = table.get("kind") if isinstance(table, dict) else None
    if isinstance(table, dict) and isinstance(kind, str) and kind in ENDPOINTS:
        return table_model_of(kind, table) or _refusing_its_test(kind, family_in(table))
    known_kinds: Any = Literal[*ENDPOINTS]
    return create_model("UnknownKind", __base__=EndpointTable, kind=(known_kinds, ...))


def _refusing_its_test(kind: str, family: object) -> type[EndpointTable]:
    models = table_models(kind)
    known = list(dict.fromkeys(each.test_family for each in models if each.test_family))

    def refuse(test: object) -> None:
        if not known:
            raise ValueError(f"is not for {with_article(kind)} endpoint")
        hint = suggestion(str(family), known) or f" Known: {', '.join(known)}."
        raise ValueError(f"is not one of the tests of {with_article(kind)} endpoint.{hint}")

    refused: Any = Annotated[None, BeforeValidator(refuse)]
    return create_model("UnknownTest", __base__=models[0], test=(refused, None))


def _states_its_bounds(table: object) -> bool:
    return isinstance(table, dict) and _endpoint_model(table).states_its_bounds(table)


def _of_its_kind(table: object) -> EndpointTable:
    return _endpoint_model(table).model_validate(table)


_ENDPOINT_TABLES = TypeAdapter(dict[str, Annotated[EndpointTable, BeforeValidator(_of_its_kind)]])
_HYPOTHESIS_TABLES = TypeAdapter(dict[str, GraphHypothesisTable])


def _design_model(table: object, stated: Mapping[str, object]) -> type[DesignTable] | None:
    kind = table.get("kind", _DEFAULT_DESIGN) if isinstance(table, dict) else None
    return design_tables(stated).get(kind) if isinstance(kind, str) else None


def _refuse_other_endpoints_keys(plan: PlanTable, endpoints: Sequence[EndpointTable]) -> None:
    own_keys = {name for endpoint in endpoints for name in endpoint.assumed_keys}
    effects = dict.fromkeys(key for endpoint in endpoints for key in endpoint.plan_keys[:1])
    instead = f". Here the effect is stated as {' or '.join(effects)}" if effects else ""
    for name, use in FURTHER_KEYS.items():
        if name not in own_keys and getattr(plan, name) is not None:
            raise ValueError(f"{name} is for {use}{instead}")
    for kind, other in ENDPOINTS.items():
        for name in other.table_model.plan_keys:
            if name not in own_keys and getattr(plan, name, None) is not None:
                raise ValueError(f"{name} is for {with_article(kind)} endpoint{instead}")


def _faults(error: ValidationError, tables: dict[str, Any]) -> list[tuple[Location, str]]:
    """Return where each fault is and why. A misspelled key is matched to its own table's keys."""
    endpoint = _endpoint_model(tables.get("endpoint"))
    design = _design_model(tables.get("design"), tables) or design_tables(tables)[_DEFAULT_DESIGN]
    expected = create_model(
        "Expected",
        __base__=Protocol,
        endpoint=(endpoint, ...),
        plan=(endpoint.plan_model, ...),
        hypotheses=(Mapping[str, GraphHypothesisTable], ...),
        design=(design, ...),
    )
    faults = list(problems(error, expected))
    # A list whose items are faulty is also reported as too short: say only the first.
    enclosing = {where[:depth] for where, _ in faults for depth in range(len(where))}
    return [(where, why) for where, why in faults if where not in enclosing]


def _location(key: str) -> Location:
    return tuple(int(step) if step.isdigit() else step for step in key.split("."))


def _refused(file: str, text: str, faults: Sequence[tuple[Location, str]]) -> InputError:
    messages = []
    for where, why in faults:
        line = line_of(text, where)
        place = f"{file}, line {line}" if line else file
        messages.append(f"{place}, {path_of(where)}: {why}")
    return InputError("\n".join(messages))
