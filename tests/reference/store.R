# Writes a script's answers, with the versions that gave them.
store <- function(name, answers, packages) {
  versions <- lapply(setNames(nm = packages), function(p) as.character(packageVersion(p)))
  answers$versions <- c(R = as.character(getRversion()), versions)
  jsonlite::write_json(answers, paste0(name, ".json"), digits = NA, auto_unbox = TRUE)
}
