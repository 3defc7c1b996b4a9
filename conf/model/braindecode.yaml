# Any of braindecode's networks: model=braindecode model.name=ATCNet
_target_: mibci.models.NetworkDecoder
name: EEGNet
options: {}  # the class's own arguments
pretrained: null  # a folder, a file of weights, or a name on the model hub; needs the hub extra
freeze_trunk: false
scale: null  # multiplies the microvolts; null makes the training trials' median amplitude 1
fast: true
lr: 0.001
weight_decay: 0.01
schedule: cosine
preprocess:
  band: [0.5, 40]
network:
  _target_: mibci.models.deep.zoo.braindecode_network
  _partial_: true
  name: ${model.name}
  options: ${model.options}
  pretrained: ${model.pretrained}
  freeze_trunk: ${model.freeze_trunk}
search:
  lr: {low: 0.0001, high: 0.005, log: true}
