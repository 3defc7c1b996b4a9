# Train a network without the test subject, then fine-tune it on that subject's training trials. See docs/training.md.
max_epochs: null  # of the pretraining; null gives it as many as any fit on so many trials
steps: 100  # of the fine-tuning, unless trainer.max_epochs is set
lr_factor: 0.3  # the fine-tuning's learning rate, as a share of model.lr
