"""The Jointlot service and command line. Its modules are internal: call it over HTTP or as `jointlot`."""
