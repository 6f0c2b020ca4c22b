"""Time one round of every preset, in its last phase, on a whole labelled file.

    python -m benchmarks.presets creditcard.csv.gz [PRESET ...]

Every transaction without a label is a candidate. The seed set is that of Shahin et al., 1,400
labels with 84 frauds, so that every model trains. Each preset has a process of its own, whose time
and memory include the profiles. The exit status is 1 if a preset passes a limit.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from labeling.ingest import ReadOptions, open_file
from strategies import Dataset, Labeler, load_preset, preset_names
from strategies.dataset import stratified
from strategies.protocols.simulation import Simulation

MAX_SECONDS = 60
MAX_GIGABYTES = 4
SEED_LABELS, SEED_FRAUDS, BATCH = 1400, 84, 100


def one_round(name: str, table: Path) -> tuple[str, float, float]:
    """The round's phase, its CPU seconds, and the process's peak memory in GB."""
    data, strategy = Dataset.from_frame(pd.read_parquet(table)), load_preset(name)
    clock = int(data.transactions.time[-1])
    seeds = stratified(data.fraud, SEED_LABELS, np.random.default_rng(0), SEED_FRAUDS)
    start = time.process_time()
    simulation = Simulation(data, strategy, [Labeler()], seed=0, batch=BATCH, by_card=True)
    simulation.seed_labels(np.flatnonzero(seeds), clock)
    result = simulation.round(simulation.pool_so_far(clock), budget=BATCH, limit=BATCH)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return result.phase, time.process_time() - start, peak / 1e9


def main(file: str, *names: str) -> int:
    over = []
    # Workers fork from a server that has the imports, but not this process's copy of the file.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["__main__"])
    with tempfile.TemporaryDirectory() as folder, processes.Pool(1, maxtasksperchild=1) as pool:
        table = Path(folder) / "transactions.parquet"
        open_file(Path(file), ReadOptions()).frame().to_parquet(table)
        print(f"{'preset':24}{'phase':10}{'CPU s':>8}{'GB':>8}")
        for name in names or preset_names():
            phase, seconds, gigabytes = pool.apply(one_round, (name, table))
            print(f"{name:24}{phase:10}{seconds:8.1f}{gigabytes:8.2f}", flush=True)
            if seconds > MAX_SECONDS or gigabytes > MAX_GIGABYTES:
                over.append(name)
    print(f"Over {MAX_SECONDS} s or {MAX_GIGABYTES} GB: {', '.join(over) or 'none'}")
    return int(bool(over))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
