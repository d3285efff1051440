import numpy as np
from known import true_poses
from sklearn.neural_network import MLPClassifier

from posepipe import Config, stages
from posepipe.stages import network
from posepipe.stages.refinement import COARSE
from posepipe.stages.refinement.icp import align
from posepipe.stages.refinement.shortlist import Hypotheses, Pass, shortlist_features
from posepipe.stages.verification import by_name
from posepipe.stages.verification.rival_features import rival_features
from posepipe.stages.verification.rivals import find_rivals


def test_probabilities_equal_scikit_learns(random):
    inputs = random.normal(size=(60, 3))
    fitted = MLPClassifier((5, 4), random_state=0).partial_fit(inputs, inputs[:, 0] > 0, classes=[False, True])
    layers = [(weights[None], biases[None]) for weights, biases in zip(fitted.coefs_, fitted.intercepts_, strict=True)]
    net = network.Network(list("abc"), *np.zeros((3, 3)), layers)
    assert np.allclose(network.probability(net.log_odds(inputs))[:, 0], fitted.predict_proba(inputs)[:, 1])


def test_the_stored_networks_were_fitted_on_todays_features(rocket, scene):
    checked = stages.verify(rocket, scene, true_poses("rocket"), Config().verification)
    assert network.load("pose").names == list(by_name(checked.features))
    rivals = find_rivals(scene.z.shape, [rocket], [checked])
    assert network.load("rivals").names == list(rival_features(scene, [rocket], [checked], rivals, 0.01))
    fits = align(scene, rocket.shape, checked.poses, COARSE)
    icp_pass = Pass(Hypotheses(rocket, scene, checked.poses, checked.scores), fits, COARSE)
    assert network.load("shortlist").names == list(shortlist_features(icp_pass))
