"""Where results and alarms go. Each outlet works at its own pace, and delays no other."""
