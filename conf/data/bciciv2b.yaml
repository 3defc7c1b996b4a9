# BCI Competition IV data set 2b, from its GDF files (B0101T.gdf, and true labels such as B0104E.mat): 9 subjects,
# 2 classes, 3 channels, 250 Hz. Sessions 1 to 3 are for training, and 4 and 5 for evaluation.
defaults: [bciciv2a, _self_]
name: bciciv2b
part: 2b
