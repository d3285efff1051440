import numpy as np
from known import true_poses
from sklearn.neural_network import MLPClassifier

from posepipe import Config, stages
from posepipe.stages import rivals
from posepipe.stages.icp import align
from posepipe.stages.refinement import COARSE
from posepipe.stages.score import network
from posepipe.stages.score.rivalry import measure_rivalry
from posepipe.stages.shortlist import Heat, measure_promise
from posepipe.stages.verification import by_name


def test_probabilities_equal_scikit_learns(random):
    inputs = random.normal(size=(60, 3))
    fitted = MLPClassifier((5, 4), random_state=0).partial_fit(inputs, inputs[:, 0] > 0, classes=[False, True])
    layers = [(weights[None], biases[None]) for weights, biases in zip(fitted.coefs_, fitted.intercepts_, strict=True)]
    net = network.Network(list("abc"), *np.zeros((3, 3)), layers)
    assert np.allclose(network.probability(net.log_odds(inputs))[:, 0], fitted.predict_proba(inputs)[:, 1])


def test_the_stored_networks_were_fitted_on_todays_measures(rocket, scene):
    checked = stages.verify(rocket, scene, true_poses("rocket"), Config().verification)
    assert network.load("pose").names == list(by_name(checked.measures))
    entrants = rivals.enter(scene.z.shape, [rocket], [checked])
    assert network.load("rivals").names == list(measure_rivalry(scene, [rocket], [checked], entrants, 0.01))
    heat = Heat(checked.poses, align(scene, rocket.shape, checked.poses, COARSE), checked.scores, COARSE)
    assert network.load("shortlist").names == list(measure_promise(rocket, scene, heat))
