"""`moojax sweep`: a study from a TOML file."""

import time
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from moojax.cli.flags import flags_for
from moojax.cli.point_files import Switch, plain
from moojax.cli.running import Execution, print_summary, refuse_outage
from moojax.options import in_group

_HERE = Execution()
_Shared = flags_for(["resume", *in_group("Execution")])
_DEFAULTS = _Shared()


def sweep(
    study: Path,
    /,
    *,
    out: Annotated[Path | None, Parameter(name=["--out", "-o"])] = None,
    dry_run: Switch = False,
    shared: _Shared = _DEFAULTS,  # type: ignore[valid-type]
    execution: Execution = _HERE,
) -> None:
    """Run a study: problems × algorithms × a grid of settings × seeds.

    After an interruption, or with more seeds or levels, the same command runs only what is missing.
    A study file looks like this:

    ```toml
    problems = ["zdt1", "zdt3"]
    algorithms = ["omopso", "nsga2"]
    seeds = 30
    evaluations = 20000
    history = 10  # score every tenth generation, for convergence plots
    [grid]
    pop_size = [50, 100]
    inertia = [0.1, 0.5, [0.1, 0.5]]
    ```

    Args:
        study: The TOML file.
        out: The result file. By default the study's name with .nc, in the current folder.
        dry_run: Print the runs, compilations, memory and disk that it would take, and run nothing.
    """
    import moojax as mj
    from moojax.cli.study_file import read_study

    began = time.perf_counter()
    arguments = read_study(study) | {
        name: given for name, given in vars(shared).items() if given is not None and given is not False
    }
    arguments["out"] = out or arguments.get("out") or Path(f"{study.stem}.nc")
    if dry_run:
        print(mj.estimate(**arguments))
        return
    with execution.options() as how:
        results = mj.sweep(**arguments, **how)
    print_summary(results, time.perf_counter() - began)
    print(plain(f"Results: {arguments['out']}. For statistics and figures: moojax report {arguments['out']}"))
    refuse_outage(results)
