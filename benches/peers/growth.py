"""How the command's time and peak memory grow, and the two linear algebra back ends."""

from harness import Ours, Process, show


def cell(process: Process) -> str:
    return f"{show(process.seconds)}, {process.megabytes:.0f} MB"


def with_modes(ours: Ours) -> None:
    print("\n| N | set | launch file | `design` | `estimate` |\n|---|---|---|---|---|")
    for modes, kind in [
        (12, "optimal"),
        (30, "optimal"),
        (56, "optimal"),
        (110, "optimal"),
        (128, "optimal"),
        (180, "chirp"),
        (256, "chirp"),
    ]:
        design = ours.command(f"design --modes {modes} --set {kind} --copies 1 -o launch.csv", 3)
        ours.command("simulate launch.csv --noise-ps 0.05 --sections 5 --section-mdl-db 0.3 -o readings.csv")
        estimate = ours.command("estimate launch.csv readings.csv", 3)
        size = (ours.folder / "launch.csv").stat().st_size / 1e6
        print(f"| {modes} | {kind} | {size:.3g} MB | {cell(design)} | {cell(estimate)} |", flush=True)


def tenfold_row(work: str, tenth: Process, whole: Process) -> None:
    print(f"| {work} | {cell(whole)} | {whole.seconds / tenth.seconds:.1f} |", flush=True)


def with_length(ours: Ours) -> None:
    print("\n| work | time and peak memory | time over that of a tenth of the work |\n|---|---|---|")
    ours.command("design --modes 12 --set optimal -o launch.csv")
    sweeps = []
    for points in [1000, 10_000]:
        fiber = "--sections 5 --section-mdl-db 0.3"
        ours.command(f"simulate launch.csv --noise-ps 0.05 {fiber} --points {points} -o readings.csv")
        sweeps.append(ours.command("estimate launch.csv readings.csv"))
    tenfold_row("`estimate`, N = 12, 10 000 carriers", *sweeps)
    traces = [ours.command(f"delay {ours.write_trace(samples).name}", 3) for samples in [10**7, 10**8]]
    tenfold_row("`delay`, one trace of 10⁸ samples", *traces)
    (ours.folder / "traces").mkdir()
    trace, folders = ours.write_trace(10**5), []
    for first, last in [(0, 100), (100, 1000)]:
        for number in range(first, last):
            (ours.folder / "traces" / f"{number}.csv").hardlink_to(trace)
        folders.append(ours.command("delay traces -o readings.csv"))
    tenfold_row("`delay`, 1000 traces of 10⁵ samples", *folders)


def back_ends(ours: Ours) -> None:
    """Needs the system's OpenBLAS."""
    lapack = Ours(ours.folder, "openblas-system")
    print("\n| job | LAPACK's time over faer's |\n|---|---|")
    for job, modes in [
        ("gemm", 40),
        ("cost", 40),
        ("descent", 40),
        ("estimate-arbitrary", 110),
        ("sweep", 12),
        ("sweep", 30),
    ]:
        first, second = (build.job(job, modes, 5)[0] for build in (ours, lapack))
        print(f"| {job}, N = {modes} | {second / first:.1f} |", flush=True)
    # Cargo has put the other build of the command in place of the default one.
    Ours(ours.folder)
