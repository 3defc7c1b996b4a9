# A subclass of NetworkDecoder with a loss and a head of its own. It is meant for protocol=cross_subject.
_target_: lab_adversarial.SubjectAdversarial
strength: 0.1
lr: 0.01
network:
  _target_: lab_adversarial.FeatureNet
  _partial_: true
  width: 16
preprocess:
  band: [8, 30]
