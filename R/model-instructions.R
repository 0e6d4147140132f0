# The vector instructions with which the engine evaluates a model.

check_instructions <- function(instructions, name = "instructions") {
  check_choice(instructions, c("auto", "avx512", "avx2", "portable"), name)
}

instruction_set <- function(wanted) {
  offered <- cache$instruction_sets %||% (cache$instruction_sets <- engine_instruction_sets())
  if (wanted == "auto") {
    return(offered[length(offered)])
  }
  if (!wanted %in% offered) {
    stop_trophos("argument", sprintf(
      "This machine offers the instructions %s, not \"%s\".", listed(quoted(offered)), wanted
    ))
  }
  wanted
}

instructions_option <- function() {
  check_instructions(getOption("trophos.instructions", "auto"), "options(trophos.instructions)")
}
