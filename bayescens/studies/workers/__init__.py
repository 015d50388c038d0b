"""Independent tasks on this process, on several, or on a Dask cluster."""

from bayescens.studies.workers.sharing import Workers, advising
