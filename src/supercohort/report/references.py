"""The works that the methods paragraph may cite."""

REFERENCES = {
    "barlow": "Barlow WE. Robust variance estimation for the case-cohort design. Biometrics "
    "1994;50(4):1064-1072.",
    "barnard": "Barnard J, Rubin DB. Small-sample degrees of freedom with multiple imputation. "
    "Biometrika 1999;86:948-955.",
    "bartlett": "Bartlett JW, Seaman SR, White IR, Carpenter JR. Multiple imputation of covariates "
    "by fully conditional specification: accommodating the substantive model. Statistical Methods "
    "in Medical Research 2015;24(4):462-487.",
    "bartlett_competing": "Bartlett JW, Taylor JMG. Missing covariates in competing risks "
    "analysis. Biostatistics 2016;17(4):751-763.",
    "bayesian_bootstrap": "Rubin DB. The Bayesian bootstrap. The Annals of Statistics "
    "1981;9(1):130-134.",
    "benjamini": "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society, Series B "
    "1995;57(1):289-300.",
    "binder": "Binder DA. Fitting Cox's proportional hazards models from survey data. Biometrika "
    "1992;79(1):139-147.",
    "borgan_strata": "Borgan Ø, Langholz B, Samuelsen SO, Goldstein L, Pogoda J. Exposure "
    "stratified case-cohort designs. Lifetime Data Analysis 2000;6(1):39-58.",
    "borgan_supersample": "Borgan Ø, Keogh RH, Njøs A. Use of multiple imputation in supersampled "
    "nested case-control and case-cohort studies. Scandinavian Journal of Statistics "
    "2023;50(1):13-37.",
    "breslow": "Breslow NE, Lumley T, Ballantyne CM, Chambless LE, Kulich M. Using the whole "
    "cohort in the analysis of case-cohort data. American Journal of Epidemiology "
    "2009;169(11):1398-1405.",
    "calibration": "Deville J-C, Särndal C-E. Calibration estimators in survey sampling. Journal "
    "of the American Statistical Association 1992;87(418):376-382.",
    "cube": "Deville J-C, Tillé Y. Efficient balanced sampling: the cube method. Biometrika "
    "2004;91(4):893-912.",
    "cube_variance": "Deville J-C, Tillé Y. Variance approximation under balanced sampling. "
    "Journal of Statistical Planning and Inference 2005;128:569-591.",
    "grambsch": "Grambsch P, Therneau T. Proportional hazards tests and diagnostics based on "
    "weighted residuals. Biometrika 1994;81:515-526.",
    "hippel": "von Hippel PT. How many imputations do you need? A two-stage calculation using a "
    "quadratic rule. Sociological Methods & Research 2020;49:699-718.",
    "keogh": "Keogh RH, White IR. Using full-cohort data in nested case-control and case-cohort "
    "studies by multiple imputation. Statistics in Medicine 2013;32(23):4021-4043.",
    "kim": "Kim J, Shin YE. Scalable and efficient multiple imputation for case-cohort studies "
    "via influence function-based supersampling. arXiv:2511.14692.",
    "kulich": "Kulich M, Lin DY. Improving the efficiency of relative-risk estimation in "
    "case-cohort studies. Journal of the American Statistical Association 2004;99(467):832-844.",
    "li": "Li KH, Raghunathan TE, Rubin DB. Large-sample significance levels from multiply "
    "imputed data using moment-based statistics and an F reference distribution. Journal of the "
    "American Statistical Association 1991;86(416):1065-1073.",
    "lin": "Lin DY, Ying Z. Cox regression with incomplete covariate measurements. Journal of the "
    "American Statistical Association 1993;88(424):1341-1349.",
    "mice": "van Buuren S, Groothuis-Oudshoorn K. mice: multivariate imputation by chained "
    "equations in R. Journal of Statistical Software 2011;45(3):1-67.",
    "prentice": "Prentice RL. A case-cohort design for epidemiologic cohort studies and disease "
    "prevention trials. Biometrika 1986;73(1):1-11.",
    "prentice_breslow": "Prentice RL, Breslow NE. Retrospective studies and failure time models. "
    "Biometrika 1978;65:153-158.",
    "robins": "Robins JM, Rotnitzky A, Zhao LP. Estimation of regression coefficients when some "
    "regressors are not always observed. Journal of the American Statistical Association "
    "1994;89(427):846-866.",
    "rubin": "Rubin DB. Multiple Imputation for Nonresponse in Surveys. New York: Wiley; 1987.",
    "samuelsen": "Samuelsen SO, Ånestad H, Skrondal A. Stratified case-cohort analysis of general "
    "cohort sampling designs. Scandinavian Journal of Statistics 2007;34(1):103-119.",
    "samuelsen_nested": "Samuelsen SO. A pseudolikelihood approach to analysis of nested "
    "case-control studies. Biometrika 1997;84(2):379-394.",
    "self": "Self SG, Prentice RL. Asymptotic distribution theory and efficiency results for "
    "case-cohort studies. The Annals of Statistics 1988;16(1):64-81.",
    "vehtari": "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C. Rank-normalization, "
    "folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian "
    "Analysis 2021. doi:10.1214/20-BA1221.",
    "white": "White IR, Royston P. Imputing missing covariate values for the Cox model. "
    "Statistics in Medicine 2009;28(15):1982-1998.",
}


class Citations:
    """Numbers the works in the order in which they are first cited."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def __call__(self, *keys: str) -> str:
        numbers = [self._numbers.setdefault(key, len(self._numbers) + 1) for key in keys]
        return f"[{', '.join(map(str, sorted(numbers)))}]"

    @property
    def works(self) -> tuple[str, ...]:
        return tuple(REFERENCES[key] for key in self._numbers)
