"""The lists of endpoints and tests, and finding the one that a protocol's table describes."""

from collections.abc import Mapping

from trialwatch.endpoints.bayesian.rules import (
    BinaryPosterior,
    ContinuousPosterior,
    SurvivalPosterior,
)
from trialwatch.endpoints.endpoint import Endpoint
from trialwatch.endpoints.external import External, ExternalOddsRatio, ExternalRatio
from trialwatch.endpoints.hierarchical import Hierarchical
from trialwatch.endpoints.outcomes.adjusted_means import AdjustedMeansTest
from trialwatch.endpoints.outcomes.adjusted_rates import (
    AdjustedDifferenceTest,
    AdjustedOddsRatioTest,
    AdjustedRiskRatioTest,
)
from trialwatch.endpoints.outcomes.binary import Binary
from trialwatch.endpoints.outcomes.continuous import Continuous
from trialwatch.endpoints.outcomes.ordinal import Ordinal
from trialwatch.endpoints.outcomes.rate_ratios import OddsRatioTest, RiskRatioTest
from trialwatch.endpoints.recurrent import NegativeBinomial, ProportionalRates
from trialwatch.endpoints.survival import Survival
from trialwatch.endpoints.survival.case_split import CaseSplitTest
from trialwatch.endpoints.survival.cox import CoxTest
from trialwatch.endpoints.survival.gray import GrayTest
from trialwatch.endpoints.survival.restricted_mean import RestrictedMeanTest
from trialwatch.endpoints.survival.weighted import MaxComboTest, WeightedLogRankTest
from trialwatch.protocol import Protocol
from trialwatch.protocol.endpoint import EndpointTable

# By `kind` in the protocol file, each with its default test.
ENDPOINTS: dict[str, type[Endpoint]] = {
    "survival": Survival,
    "binary": Binary,
    "continuous": Continuous,
    "ordinal": Ordinal,
    "hierarchical": Hierarchical,
    "recurrent": ProportionalRates,
    "external": External,
}

# The other tests of each kind. Each has a table model of its own.
OTHER_TESTS: dict[str, list[type[Endpoint]]] = {
    "external": [ExternalRatio, ExternalOddsRatio],
    "survival": [
        CoxTest,
        WeightedLogRankTest,
        MaxComboTest,
        RestrictedMeanTest,
        GrayTest,
        CaseSplitTest,
        SurvivalPosterior,
    ],
    "binary": [
        RiskRatioTest,
        OddsRatioTest,
        AdjustedDifferenceTest,
        AdjustedRiskRatioTest,
        AdjustedOddsRatioTest,
        BinaryPosterior,
    ],
    "continuous": [AdjustedMeansTest, ContinuousPosterior],
    "recurrent": [NegativeBinomial],
}


def endpoints_of(protocol: Protocol) -> tuple[Endpoint, ...]:
    named: dict[str | None, EndpointTable] = dict(protocol.endpoints.items())
    tables = named or {None: protocol.endpoint_tables[0]}
    endpoints = [_class_of(table)(table, protocol, name=name) for name, table in tables.items()]
    return tuple(each.among(endpoints) for each in endpoints)


def table_models(kind: str) -> list[type[EndpointTable]]:
    """Return the model of each test of a kind, the default first."""
    return [each.table_model for each in _classes(kind)]


def table_model_of(kind: str, table: Mapping[str, object]) -> type[EndpointTable] | None:
    """Return the model for a table as it was written. None if it names an unknown test."""
    models = table_models(kind)
    measure = table.get("measure")
    family = family_in(table)
    if family is None:
        has_covariates = bool(table.get("covariates"))
        implied = (
            each for each in models if each.is_implied_by(measure, has_covariates=has_covariates)
        )
        return next(implied, models[0])
    named = [each for each in models if each.test_family == family]
    with_measure = [each for each in named if measure in each.measures]
    return next(iter(with_measure or named), None)


def family_in(table: Mapping[str, object]) -> object:
    """Return the name of the test that a table states, if it states one."""
    test = table.get("test")
    return test.get("family") if isinstance(test, Mapping) else test


def _classes(kind: str) -> list[type[Endpoint]]:
    return [ENDPOINTS[kind], *OTHER_TESTS.get(kind, ())]


def _class_of(table: EndpointTable) -> type[Endpoint]:
    return next(each for each in _classes(table.kind) if each.table_model is type(table))
