"""The live shell around the core: intake, scheduling and notifications, on asyncio."""
