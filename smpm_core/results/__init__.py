"""From a run's working to its result: plain dictionaries in the shape of `messages.result.Result`."""
