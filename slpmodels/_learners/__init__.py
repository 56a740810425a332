"""The learners of g (sieves) and of α (Riesz representers). They see arrays only."""
