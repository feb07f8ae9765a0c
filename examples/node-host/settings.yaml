# The application's own settings for ext. A real one names its registry's address here.
server: ../../testdata/registry
