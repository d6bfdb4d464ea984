"""`optimisesectors`: better tilts, azimuths and powers for the same masts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ....ample_plugin.base.log import Log
from ....ample_plugin.planning.jobs import job_runner
from ....ample_plugin.planning.optimisation.limits import AUTO, TILTS, Limits
from ....ample_plugin.planning.optimisation.optimise import MAX_ANTENNAS, ONE_DISTRICT, Optimised, check_count, optimise
from ....ample_plugin.reports.plans.optimisation import write_optimisation_report
from ....ample_plugin.sites.named_columns import parse_named_columns
from ....ample_plugin.sites.site import Site
from ....ample_plugin.tables.columns import name_key, unit_subject
from ....ample_plugin.tables.spellings import ERP, SITE_NUMBERS, UPTILT
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import model_inputs, site_inputs
from ...inputs import network_inputs as network
from ...inputs.demand_inputs import demand_parameters, read_demand
from .site_layers import marked_ids, write_plan

_LIMITS = [
    "MIN_TILT_DEG",
    "MAX_TILT_DEG",
    "MAX_TURN_DEG",
    "MAX_POWER_DOWN_DB",
    "MAX_POWER_UP_DB",
    "MAX_CHANGES",
    "TIME_LIMIT_S",
]


class OptimiseSectors(Algorithm):
    ID = "optimisesectors"
    GROUP = "network"
    TITLE = tr("Optimise sectors")
    TAGS = "optimize,tilt,azimuth,power,interference"
    HELP = tr(
        "Changes tilts, azimuths and powers within your limits, to cover more of a demand layer, or else of the "
        "area.\n"
        "'Covered' means what it does in 'Network coverage'. Give a least SINR, or interference doesn't count.\n"
        "Each change costs a visit, so you can ask for only the few that gain most. The report ranks the changes, and "
        "says whether the gain holds up under the model's own error.\n"
        "The result is a sites layer, and is never worse than the one that you gave."
    )

    def parameters(self) -> list[Parameter]:
        return [
            site_inputs.limited(site_inputs.sites_parameter(), MAX_ANTENNAS, ONE_DISTRICT),
            *model_inputs.model_parameters(),
            *network.service_parameters(),
            *_limit_parameters(),
            *network.area_parameters(),
            *demand_parameters(),
            *network.equipment_parameters(),
            *network.cluster_parameters(),
            p.features_output(
                "OUTPUT",
                tr("Optimised sites"),
                tr(
                    "Every antenna, with its new settings. For those that change, ample_change says how, ample_order "
                    "puts the most useful first, and ample_gain_percent is its gain in percentage points."
                ),
                p.POINTS,
            ),
            p.report_output(tr("The ranked changes, maps of what is won and lost, and how sure the gain is.")),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("COVERED_PERCENT", tr("Covered share of the demand, or of the area (%)")),
            QgsProcessingOutputNumber("BEFORE_PERCENT", tr("The same share before the changes (%)")),
            QgsProcessingOutputNumber("CHANGE_COUNT", tr("Antennas that change")),
            QgsProcessingOutputNumber("TRIALS_WON_PERCENT", tr("Trials of the model's error that keep a gain (%)")),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        limits = Limits(inputs.choice("TILT"), **{name.lower(): inputs.number(name) for name in _LIMITS})
        setup = model_inputs.read_setup(inputs, log)
        sites = network.read_network(inputs, setup, log)
        check_count(sites)
        limits = replace(limits, fixed_ids=frozenset(marked_ids(inputs, sites, "FIXED_FIELD", "fixed")))
        layout = network.read_layout(inputs, setup, sites, log.part(0, 0.02))
        demand = read_demand(inputs, log.part(0.02, 0.04))
        with job_runner(inputs.text("SCHEDULER"), setup.maps, log.part(0.04, 0.04)) as runner:
            result = optimise(layout, limits, log.part(0.04, 0.98), demand, runner, inputs.number("TILE_SIZE_CELLS"))
        if outputs.wanted("REPORT"):
            write_optimisation_report(outputs.path("REPORT"), result, limits, demand.name if demand else None, log)
        _write(inputs, outputs, sites, result)
        log.info(result.summary())
        trials = result.trials
        return {
            "COVERED_PERCENT": result.percents[1],
            "BEFORE_PERCENT": result.percents[0],
            "CHANGE_COUNT": len(result.steps),
            "TRIALS_WON_PERCENT": trials and 100 * trials.wins / len(trials.gains_percent),
        }


def _limit_parameters() -> list[Parameter]:
    usual = Limits()
    return [
        p.number(
            "MAX_CHANGES",
            tr("Maximum number of antennas to change"),
            tr("Only this many are changed, starting with those that gain most. If empty, any antenna may change."),
            limits=(0, 100_000),
            integer=True,
        ),
        p.number(
            "MIN_TILT_DEG",
            tr("Minimum downtilt (°)"),
            tr("A limit on any tilt that is changed."),
            usual.min_tilt_deg,
            (-30, 45),
        ),
        p.number(
            "MAX_TILT_DEG",
            tr("Maximum downtilt (°)"),
            tr("A limit on any tilt that is changed."),
            usual.max_tilt_deg,
            (-30, 45),
        ),
        p.number(
            "MAX_TURN_DEG",
            tr("Maximum change of azimuth (°)"),
            tr("In either direction. At 0, no azimuth changes."),
            usual.max_turn_deg,
            (0, 180),
        ),
        p.number("MAX_POWER_DOWN_DB", tr("Maximum power reduction (dB)"), tr("At 0, no power is lowered."), 0, (0, 40)),
        p.number("MAX_POWER_UP_DB", tr("Maximum power increase (dB)"), tr("At 0, no power is raised."), 0, (0, 40)),
        *p.advanced(
            p.choice(
                "TILT",
                tr("Tilt to change"),
                tr("'auto' is the electrical tilt, unless a site has only a mechanical one. 'none' keeps both."),
                TILTS,
                AUTO,
            ),
            p.field(
                "FIXED_FIELD",
                tr("Fixed-antenna field"),
                tr(
                    "Marks the antennas that must not change, with 1, true, yes or 'fixed'. They still serve and "
                    "interfere."
                ),
                "SITES",
            ),
            p.number(
                "TIME_LIMIT_S",
                tr("Search time limit (s)"),
                tr(
                    "After it, the best plan so far is kept. Computing the path losses and checking the result take "
                    "further time."
                ),
                usual.time_limit_s,
                (0, 86_400),
            ),
        ),
    ]


def _write(inputs: Inputs, outputs: Outputs, given: list[Site], result: Optimised) -> None:
    steps = {step.site.id: (step.site, order, *step[1:]) for order, step in enumerate(result.steps, 1)}
    rows = [steps.get(site.id, (site, None, None, None)) for site in given]
    # A column such as 'tilt' would keep its old value beside the new electrical_tilt_deg.
    stale = {column.name.lower() for column in parse_named_columns(inputs.text("SITE_COLUMNS")).values() if column.name}
    names = [
        name
        for name in given[0].attributes
        if name.lower() not in stale and not any(each.find([name]) for each in (*SITE_NUMBERS, ERP, UPTILT))
    ]
    dropped = {name_key(name) for name in given[0].attributes if name not in names}
    names = [name for name in names if unit_subject(name) not in dropped]
    sites = [
        replace(row[0], attributes={name: old.attributes[name] for name in names}) for row, old in zip(rows, given)
    ]
    kinds = {"ample_order": int, "ample_change": str, "ample_gain_percent": float}
    further = {name: [row[index] for row in rows] for index, name in enumerate(kinds, 1)}
    write_plan(inputs, outputs, tr("Optimised sites"), sites, further, kinds)
