"""Where readings come from: OPC UA, Modbus and export files. Nothing here writes to a plant."""
