"""Count how many clean simulated studies get a warning from the audit. Exits with 1 if more than 5% do.

Each study has its own seed. The protocols take turns, and every other round has no class signal at all.
Further arguments are overrides, as in `python scripts/audit_false_alarms.py --studies 20 data.n_classes=4`.
"""

import argparse
import sys
import tempfile
from collections import Counter

from mibci.audit import audit_jobs
from mibci.cli.options.jobs import read_request

SMALL = ["data.n_subjects=3", "data.n_sessions=2", "data.n_runs=1", "data.n_trials=24", "data.n_chans=8"]
PROTOCOLS = [
    ["protocol=within_subject"],
    ["protocol=cross_subject"],
    ["protocol=cross_session"],
    ["protocol=holdout"],
    ["protocol=within_subject", "protocol.shuffle=true"],
]
ALLOWED_SHARE = 0.05


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("overrides", nargs="*")
    arguments = parser.parse_args()
    warned, by_check = 0, Counter[str]()
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.studies):
        round_, turn = divmod(seed, len(PROTOCOLS))
        study = [*SMALL, *PROTOCOLS[turn], *["data.effect=0"] * (round_ % 2), f"data.seed={seed}", f"split_seed={seed}"]
        with tempfile.TemporaryDirectory() as cache:
            jobs = read_request([*study, f"cache={cache}", *arguments.overrides], False, []).jobs
            alarms = [finding for finding in audit_jobs(jobs, quiet=True) if finding.severity != "ok"]
        for finding in alarms:
            print(f"seed {seed}, {finding.protocol}, {finding.check}: {finding.message}", flush=True)
        warned += bool(alarms)
        by_check.update({finding.check for finding in alarms})
    print(f"{warned} of {arguments.studies} clean simulated studies got a warning. By check: {dict(by_check)}")
    return int(warned > ALLOWED_SHARE * arguments.studies)


if __name__ == "__main__":
    sys.exit(main())
