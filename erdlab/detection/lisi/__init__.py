"""The whole method of Lisi et al. (2018), Frontiers in Neuroscience 12:24, in reading order.

1. ``pipeline``: from EEG to one band-passed signal (Fig. 3, sections 2.4.1 to 2.4.3).
2. ``forward_filter``: from that signal to the probability of ERD (Eqs. 1 to 8).
3. ``msm``: the detector that joins the two, and its variances (section 2.4.4).
4. ``tuning``: its transition probabilities (Eq. 9).
5. ``sliding_window``: the baseline that it is compared with (section 2.5.1).
6. ``defaults``: the paper's four detectors.

The paper's measures (section 2.5.2) are in ``erdlab.evaluation.trial_scores``.
"""
