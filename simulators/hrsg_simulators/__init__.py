"""A simulated plant behind real OPC UA and Modbus servers, for the demo, tests and benchmarks."""
