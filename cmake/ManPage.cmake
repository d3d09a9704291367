# Run as a script: makes the man page OUTPUT from SOURCE. The list of mount options comes from the
# help of the command MOUNT, so that they are declared once.
cmake_minimum_required(VERSION 3.19)
execute_process(COMMAND ${MOUNT} --help OUTPUT_VARIABLE OPTIONS COMMAND_ERROR_IS_FATAL ANY)
string(REGEX REPLACE ".*\nOptions[^\n]*(.*)\n\nSizes.*" "\\1" OPTIONS "${OPTIONS}")
string(REPLACE "_" "\\_" OPTIONS "${OPTIONS}")
string(REPLACE "\n      " "\n\t" OPTIONS "${OPTIONS}")
string(REGEX REPLACE "\n  ([a-z\\_]+)" "\n\n*\\1*" OPTIONS "${OPTIONS}")
string(STRIP "${OPTIONS}" OPTIONS)

configure_file(${SOURCE} ${OUTPUT}.scd @ONLY)
execute_process(COMMAND ${SCDOC} INPUT_FILE ${OUTPUT}.scd OUTPUT_FILE ${OUTPUT}
  COMMAND_ERROR_IS_FATAL ANY)
