def risk_curve(image, recipe, region):
    raise NotImplementedError("on its way")
