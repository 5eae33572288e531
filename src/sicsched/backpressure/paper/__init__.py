"""The algorithms of Gopalakrishnan and Sidiropoulos (IEEE Trans. Wireless Commun., 2013), as baselines."""
