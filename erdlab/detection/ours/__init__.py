"""erdlab's own detectors, and the wrapper that makes one of any scikit-learn classifier."""
