"""For regular networks with a deadline: schedules that a group of the graph's symmetries leaves as they are.

Such a schedule is a choice of a few orbits of edges for each round, so one move changes it everywhere.
The symmetries are found by search, in any graph. They only suggest schedules, and prove nothing.
"""
