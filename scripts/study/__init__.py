"""Sweeps: many inline runs on Dask, a table of their results, and the paper's experiments.

    sweep      a sweep from start to end; `report` is what a person sees of it
    plan       which runs there are: shapes and seeds, by `entrants`, by `settings`
    dispatch   hands the runs to Dask, and records each as it ends
    cluster    the embedded cluster, or a user's
    pool       the Dask task: gives a run to a runner process, and outlives that one's death
    runner     that process
    metrics    what the paper measures of a shape
    folder     the output folder and its lock; `resuming` decides whether its rows still hold
    table      results.csv; `cells` keeps its text and numbers safe from spreadsheets
    success    the plot of success against the rate of faults
    paper      the shapes of the paper's section 5; `findings` and `plots` evaluate them

docs/sweeps.md is the reference.
"""
