"""The methods of `Fit` and `Dependence`, in groups that those two inherit."""
