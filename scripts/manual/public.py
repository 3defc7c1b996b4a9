"""The public Python API. A name is public if it is listed here, with the methods and properties in its brackets."""

# The page's file name, its title and introduction, and its names without the leading "mibci.".
PAGES = {
    "studies": (
        "Studies",
        "Run a comparison from Python, and read its results. [Python](../../python.md) shows these in use.",
        """compare Study[summary,comparisons,results,predictions,history,failures,model,report]
        api.fold_model.FoldModel[steps,network,scale,standardiser,predict_proba,predict,test_trials]
        Arrays[from_epochs] InputError""",
    ),
    "data": (
        "Recordings and trials",
        "What a data set is made of, and what a model is given. [Extending](../../extending.md) shows these in use.",
        """data.datasets.Source[entries,choose_subjects] data.datasets.Entry data.datasets.Recording
        data.recording.Marker data.datasets.from_raw data.readers.files.read_file data.readers.options.ReadOptions
        data.readers.options.Limits data.preprocessing.Preprocessing
        data.preprocessing.Alignment data.cleaning.settings.Cleaning data.dataset.Dataset[table,view,layout]
        data.views.View[then] data.views.TaperedCovariance data.fold.FoldData[table,classes,layout,values]
        data.fold.Fold data.trials.Layout data.trials.Trials""",
    ),
    "datasets": (
        "Data sets",
        "The classes behind the options of [`data`](../config/data.md). `mibci.compare` takes an instance of any.",
        """data.datasets.Files data.datasets.PhysioNet data.datasets.Moabb data.datasets.BCICIV1 data.datasets.BCICIV2
        data.datasets.ssvep_exo.SsvepExo data.datasets.uci_alcoholism.UciAlcoholism data.datasets.seed.Seed
        data.datasets.Simulated data.datasets.simulated_ssvep.SimulatedSsvep
        data.datasets.simulated_ssvep.simulate_commands data.datasets.simulated_erp.SimulatedErp
        data.datasets.simulated_seed.SimulatedSeed""",
    ),
    "models": (
        "Models",
        "The classes behind the options of [`model`](../config/models.md), and the bases for your own.",
        """models.NetworkDecoder[make_heads,compute_loss,logits_of,unlabelled_trials] models.TrainingBatch
        models.deep.estimator.Augmentation models.ClassicalDecoder models.ClassicalEstimator models.EnsembleDecoder
        models.SsvepDecoder models.SubjectDecoder models.SelectingDecoder
        models.Estimator[views,check,check_data,check_training,fit,predict_proba,scalp_maps,test_features,details,portable]
        models.Decoder models.base.Training models.base.EarlyStopping models.budget.Budget models.budget.Pretraining
        models.frozen.model.FrozenPart models.deep.zoo.braindecode_network models.deep.small_cnn.small_cnn
        models.deep.fast.forward_pass models.deep.fast.ForwardPass models.deep.fast.Preparation""",
    ),
    "steps": (
        "Pipeline steps",
        "Apart from `Step`, these are scikit-learn estimators, with `fit`, and `transform` or `predict_proba`.",
        """models.Step[check_settings,check_layout,log_variances,details,subject_details,examples,similarities]
        models.classical.CSP
        models.classical.ConcatenatedCSP models.classical.LDA models.classical.EachBand
        models.classical.MutualInformation models.classical.LaplacianPower models.classical.riemann.PositiveDefinite
        models.classical.riemann.TangentSpace models.classical.xdawn.XdawnCovariances models.classical.CorrelationKNN
        models.deep.dbn.DeepBeliefNetwork models.ssvep.classifiers.EnsembleTRCA
        models.ssvep.classifiers.LabelRegression models.ssvep.classifiers.principal_components
        models.ssvep.harmonic_tangent.HarmonicTangent models.erp.classifiers.MeanImputer
        models.erp.classifiers.SelectedLDA models.erp.classifiers.Voter models.erp.forecaster.Forecaster""",
    ),
    "features": (
        "Features and selectors",
        "Features of single trials and of whole subjects, and the filters that choose among them.",
        """features.BandPower features.TimeFeatures features.WaveletEnergy features.delays.TimeDelays
        features.bank.FeatureBank features.bank.BankFeatures features.selectors.Selector features.selectors.ReliefF
        features.selectors.CohenF2 features.selectors.MRMR features.selectors.InfFS features.selectors.Columns
        features.ssvep.CCA features.sub_bands.FBCCA features.ssvep.NearestPeak features.ssvep.GaussianPeaks
        features.ssvep.Spectra features.sub_bands.SubBands features.sub_bands.HarmonicCovariances features.erp.Average
        features.erp.ErpFeatures features.erp.Peaks features.erp.by_subject""",
    ),
    "protocols": (
        "Protocols",
        "The classes behind the options of [`protocol`](../config/protocols.md), and the base for your own.",
        """protocols.Protocol[splits] protocols.Split protocols.Keys[by,value] protocols.stratified_parts
        protocols.WithinSubject protocols.Holdout protocols.LeaveOneTrialOut protocols.CrossRun protocols.CrossSession
        protocols.CrossSubject protocols.CrossSubjectClip protocols.LeavePairOut protocols.Fixed protocols.Splitter
        protocols.Transfer protocols.LearningCurve protocols.CrossDataset protocols.PseudoOnline protocols.Pooled
        protocols.MoabbWithinSession protocols.TrainingScore""",
    ),
    "report": (
        "Reports and metrics",
        "Write a report, or add a metric or a section to it. [Plug-ins](../../plugins.md) shows these in use.",
        """report.write_report report.summarise report.Summary Metric[score] report.Topic[sections]
        report.DatasetResults[table,plot] report.Section report.Table report.Cell report.Plot report.new_figure""",
    ),
    "audit": (
        "The audit",
        "Run the [audit](../../audit.md), or add a check to it.",
        "audit.audit_jobs audit.Check[run,needs] audit.Case[trials,names] audit.Finding audit.skipped",
    ),
    "bundles": (
        "Bundles",
        "Load and apply a [bundle](../../bundles.md), which is a fitted model in one file.",
        """bundle.load_bundle bundle.prediction.predict bundle.prediction.Predictions[y_pred] bundle.Bundle
        bundle.save_bundle bundle.bundle_bytes""",
    ),
    "runs": (
        "Parts, tuning and loggers",
        "What every model, protocol and data set declares, and the classes behind `tune` and `logger`.",
        """parts.Part[methods_text] experiment.tuning.Tuner experiment.loggers.Logger[check,logging]
        experiment.loggers.WandbLogger""",
    ),
}
# Classes whose instances mibci makes and hands over. Their constructors are not public.
HANDED_OVER = ("FoldModel", "Case", "DatasetResults", "Summary", "Plot", "Predictions", "TrainingBatch")


def names_on(page: str) -> dict[str, list[str]]:
    """The full path of each public name on a page, with its public methods and properties."""
    entries = (word.rstrip("]").partition("[") for word in PAGES[page][2].split())
    return {f"mibci.{path}": methods.split(",") if methods else [] for path, _, methods in entries}
