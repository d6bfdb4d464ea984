"""What `./run` calls to package and document the plugin, and to fit its presets. None of it is shipped."""
