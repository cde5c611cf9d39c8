from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

import simopt_rs as rs

X_fit, X_test, y_fit, y_test = train_test_split(
    *load_digits(return_X_y=True), test_size=0.5, random_state=0
)
classifiers = {
    "naive Bayes": GaussianNB().fit(X_fit, y_fit),
    "neighbours": KNeighborsClassifier().fit(X_fit, y_fit),
    "tree": DecisionTreeClassifier(random_state=0).fit(X_fit, y_fit),
}
cases = list(zip(X_test, y_test, strict=True))


def is_right(classifier, scenario):
    # For prompts, put the question to the language model here, and mark its answer.
    image, digit = scenario.case
    return classifier.predict([image])[0] == digit


simulator = rs.FunctionSimulator(is_right, classifiers)
procedure = rs.Procedure(maximize=True, delta=0.01)

if __name__ == "__main__":
    print(procedure.run(simulator, cases=cases, seed=1))
