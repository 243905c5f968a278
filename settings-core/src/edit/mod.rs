//! Changes a settings file and keeps all else in it as it was.
