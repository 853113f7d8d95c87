"""Reading from Modbus devices."""
