// Node reads these certificates at every start, and the tests start hundreds of processes that need none.
delete process.env.NODE_EXTRA_CA_CERTS;
