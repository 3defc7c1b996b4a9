"""Install mibci into .venv, compare the four core models on simulated data, and write the report."""

from install import install, run

MODELS = "model=csp_lda,csp_svm,eegnet,shallow"
PROTOCOLS = "protocol=within_subject,cross_subject"
# With fewer than 8 subjects, no comparison of four models could be significant.
SIZE = ("data.n_subjects=8", "protocol.n_folds=2")

if __name__ == "__main__":
    print("Installing mibci. The first time, this takes a few minutes and up to 6 GB, most for torch.", flush=True)
    mibci = (install(), "-m", "mibci")
    run(*mibci, "run", "-m", MODELS, PROTOCOLS, *SIZE, "out=outputs/quickstart")
    run(*mibci, "report", "outputs/quickstart")
