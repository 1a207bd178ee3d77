"""A program written against the first release. It prints nothing, and fails if a name has changed."""

import dataclasses
import pickle

import gtopt
from gtopt import bench, plot, theory

instance = gtopt.Instance({"ann": {2, 3, 4}, "bo": {1, 5}, "cy": {1, 3, 5}, "di": {4, 5}}, 5, "four", best=20)
result = gtopt.solve(instance, "dp", 60, 0, 1, warm_start="polygon", bounds=True, memory_mb=64, log=None)
assert (result.status, result.objective, result.bound, result.gap) == ("optimal", 20, 20, 0)
assert (result.stopped, result.cut_short, result.notices, result.trace[-1].best) == (None, False, (), 20)
assert not result.downloads["bo"] and result.final_sets["bo"] == set(instance.segments)
assert pickle.loads(pickle.dumps(result)) == dataclasses.replace(result) == result
assert gtopt.verify(instance, result.schedule).maximal and isinstance(result.schedule, tuple)
assert gtopt.solve(instance, warm_start=result).to_dict()["version"] == 1
assert gtopt.METHODS["flow"].kind == "exact" and gtopt.CpSatModel(instance).complete
assert gtopt.generate("cohort", 5, 6, 2, seed=1).masks == (32, 15, 15, 32, 32)
assert theory.lemma1_lower_bound(instance) <= 20 and issubclass(gtopt.ScheduleError, gtopt.InputError)
gtopt.write(instance, "four.csv")
assert gtopt.read("four.csv").held == gtopt.read_all("four.csv")[0].transpose().held == 10

path, rows, reused, failed, bad_inputs = bench.run(instance, "folder", ["polygon"], seeds=[0, 1], workers=1)
assert (rows, reused, failed) == (2, 0, 0)
summary = bench.summarise("folder")
group, method, proven, *_, (from_best, from_bound), seconds = summary.scores[0]
assert (group, method, proven, from_best) == ("four", "polygon", True, from_bound) and seconds >= 0
assert plot.comparison(summary).figure and plot.proven(summary).figure and plot.overview(result).axes
