# What R's packages find in the studies of make.py, which runs this.
suppressMessages({library(limma); library(lmerTest); library(clubSandwich); library(survival)})

study <- function(name) read.csv(paste0(name, ".csv"))
term <- function(fit, name) {
  row <- coef(summary(fit))[name, ]
  list(effect = row[[1]], error = row[[2]], freedom = row[[3]], p = row[[5]])
}

two <- study("two")
welch <- t.test(two$y[two$group == "B"], two$y[two$group == "A"])
robust <- coef_test(lm(y ~ group + age, two), vcov = "CR2", cluster = seq_len(nrow(two)))["groupB", ]

levels <- study("levels")
wide <- matrix(levels$y, ncol = 4, byrow = TRUE)
repeated <- anova(lm(wide ~ 1), X = ~1, test = "Spherical")

lives <- study("lives")
cox <- coxph(Surv(days, died) ~ y + age, lives)
without <- coxph(Surv(days, died) ~ age, lives)

many <- study("many")
moderated <- eBayes(lmFit(t(many[, -(1:2)]), model.matrix(~group, many)))

packages <- c("limma", "lme4", "lmerTest", "clubSandwich", "survival")
jsonlite::write_json(list(
  versions = sapply(packages, function(name) as.character(packageVersion(name)), simplify = FALSE),
  welch = list(p = welch$p.value, interval = c(welch$conf.int)),
  adjusted = list(effect = robust$beta, error = robust$SE, freedom = robust$df_Satt),
  wells = term(lmer(y ~ group + (1 | donor) + (1 | donor:group), study("wells")), "groupB"),
  visits = term(lmer(y ~ group * visit + (1 | donor), study("visits")), "groupB:visit"),
  doses = term(lmer(y ~ dose + (dose | donor), study("doses")), "dose"),
  levels = list(statistic = repeated$F[1], p = repeated$`G-G Pr`[1]),
  cox = list(effect = coef(cox)[["y"]], error = sqrt(vcov(cox)[1, 1]),
             statistic = 2 * (cox$loglik[2] - without$loglik[2])),
  limma = list(effect = unname(moderated$coefficients[, 2]), p = unname(moderated$p.value[, 2]))
), "r.json", auto_unbox = TRUE, digits = I(8), pretty = TRUE)
