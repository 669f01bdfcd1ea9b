"""The controller on live buses: loop, sockets, clocks, systemd and XCP. The only code that needs Linux."""
