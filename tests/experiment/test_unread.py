import pytest

from mibci.cli.options.jobs import read_request


def warnings_of(capsys, arguments):
    read_request(arguments.split(), True, [])
    return capsys.readouterr().err.splitlines()


@pytest.mark.parametrize(
    "arguments",
    [
        "trainer.max_epochs=3",
        "trainer=gpu",
        "batch_size=8,16",
        "early_stopping=false",
        "early_stopping.patience=3",
        "protocol.valid_fraction=0.1",
        "model.n_filters=4 model.steps.spatial.n_filters=2",
        "model.search.n_filters={choices:[2,4]}",
        "data.preprocess.band=[1,4]",
        "logger=tensorboard",
        "model.lr=0.1 model=eegnet model/optimizer=sgd model.optimizer.lr=0.2",
        "model.preprocess.band=[1,4] preprocess.band=[4,8]",
        "model.preprocess.band=[1,4] model=ensemble",
    ],
)
def test_a_key_that_no_job_reads_is_named_once(capsys, arguments):
    (warning,) = warnings_of(capsys, arguments)
    assert warning.startswith(f"Warning: {arguments.partition('=')[0]} has no effect, since")


@pytest.mark.parametrize(
    "arguments",
    [
        "model=csp_lda,eegnet trainer.max_epochs=3 batch_size=8 protocol.valid_fraction=0.1 model.lr=0.1 model.F1=4",
        "model=eegnet logger=tensorboard model.optimizer=sgd model.lr=0.1",
        "logger=wandb logger.project=pilot",
        "model=ensemble trainer.max_epochs=3",
        "model.search.n_filters={choices:[2,4]} tune=optuna",
        "model.preprocess.band=[1,4] data.preprocess.notch=50",
        "batch_size=4 model.n_filters=${batch_size}",
        "model=handcrafted model.classifier.shrinkage=0.1 model/features=hjorth",
        "experiment=smoke model=csp_lda",
    ],
)
def test_a_key_that_some_job_reads_is_not(capsys, arguments):
    assert warnings_of(capsys, arguments) == []
