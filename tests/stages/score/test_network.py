import numpy as np
from known import true_poses
from sklearn.neural_network import MLPClassifier

from posepipe import Config, stages
from posepipe.stages.score import network
from posepipe.stages.verification import by_name


def test_probabilities_equal_scikit_learns(random):
    inputs = random.normal(size=(60, 3))
    fitted = MLPClassifier((5, 4), random_state=0).partial_fit(inputs, inputs[:, 0] > 0, classes=[False, True])
    layers = [(weights[None], biases[None]) for weights, biases in zip(fitted.coefs_, fitted.intercepts_, strict=True)]
    net = network.Network(list("abc"), *np.zeros((3, 3)), layers)
    assert np.allclose(network.probability(net.log_odds(inputs))[:, 0], fitted.predict_proba(inputs)[:, 1])


def test_the_stored_network_was_fitted_on_todays_measures(rocket, scene):
    measures = by_name(stages.verify(rocket, scene, true_poses("rocket"), Config().verification).measures)
    assert network.load("pose").names == list(measures)
